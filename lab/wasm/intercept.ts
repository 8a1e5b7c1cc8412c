/**
 * Makes every route through the WebAssembly API instantiate a stand-in for the module that was asked for.
 *
 * The application's `Module` objects keep their imports, exports and code, so reflection on them does not change, and
 * the real functions raise all compile errors. Each gains one custom section that holds its bytes and compile options.
 * That section travels with a `Module` that is posted to a worker, where the stand-in is then made in the same way.
 * The stand-in appears only at instantiation, and decides which exports the application sees.
 */

import { isAnyArrayBuffer } from "node:util/types";
import { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { ByteReader } from "./byte-reader.ts";
import { SectionId } from "./outline.ts";

type Bytes = Uint8Array<ArrayBuffer>;

export interface StandIn {
  readonly bytes: Bytes;
  /** For each instance of it, the exports that the application gets. */
  exportsOf(own: WebAssembly.Exports, imports: WebAssembly.Imports | undefined): object;
}

export interface Interceptor {
  /** Asked when a module is first instantiated. It may decline by returning undefined. */
  standInFor(bytes: Bytes): StandIn | undefined;
  /** Told of each module that the application compiles. */
  onCompile?(): void;
}

const SOURCE_SECTION = "spillway.source";

/** Undefined for what is no buffer, so that the real function can raise its own error. */
function copyOf(source: unknown): Bytes | undefined {
  if (isAnyArrayBuffer(source) && source.byteLength > 0) return new Uint8Array(source).slice();
  if (!ArrayBuffer.isView(source) || source.byteLength === 0) return undefined;
  return new Uint8Array(source.buffer, source.byteOffset, source.byteLength).slice();
}

/** Node.js compiles modules of its own through the same API, such as the HTTP parser behind `fetch`. */
function copyUnlessFromHost(source: unknown): Bytes | undefined {
  const [, , , caller = ""] = String(new Error().stack).split("\n");
  return caller.includes("node:internal/deps/") ? undefined : copyOf(source);
}

async function copyOfResponse(response: unknown): Promise<Bytes | undefined> {
  if (!(response instanceof Response) || response.bodyUsed || response.body?.locked) return undefined;
  return response
    .clone()
    .arrayBuffer()
    .then(copyOf, () => undefined);
}

/** As plain data. The standard options are read by name, since they may be inherited or getters. */
function plainOptions(options: unknown): object {
  const { builtins, importedStringConstants, ...others } = Object(options);
  return { ...others, importedStringConstants, builtins: builtins && Array.from(builtins) };
}

function withSourceSection(bytes: Bytes, options: unknown): Bytes {
  const section = new ByteWriter(bytes.length).name(SOURCE_SECTION).name(JSON.stringify(plainOptions(options)));
  return new ByteWriter(2 * bytes.length).bytes(bytes).byte(SectionId.custom).sized(section.bytes(bytes).view()).view();
}

function sourceOf(module: WebAssembly.Module): { readonly bytes: Bytes; readonly options: unknown } | undefined {
  const section = WebAssembly.Module.customSections(module, SOURCE_SECTION).at(-1);
  if (section === undefined) return undefined;
  const reader = new ByteReader(SOURCE_SECTION, new Uint8Array(section), 0, section.byteLength);
  const options: unknown = JSON.parse(reader.name());
  return { bytes: new Uint8Array(section, reader.offset), options };
}

export function interceptInstantiation({ standInFor, onCompile }: Interceptor): void {
  const { Module, Instance, compile, instantiate, compileStreaming, instantiateStreaming } = WebAssembly;
  const substitutes = new WeakMap<object, { readonly standIn: StandIn; readonly module: WebAssembly.Module } | null>();
  const visibleExports = new WeakMap<WebAssembly.Instance, object>();

  /** `real` is what the real function made of the bytes. */
  function withSource(real: WebAssembly.Module, bytes: Bytes | undefined, options: unknown): WebAssembly.Module {
    if (bytes === undefined) return real;
    onCompile?.();
    const module = Reflect.construct(Module, [withSourceSection(bytes, options), options]);
    return Object.setPrototypeOf(module, Object.getPrototypeOf(real));
  }

  function substitute(module: object): object {
    if (module instanceof Module && !substitutes.has(module)) {
      const source = sourceOf(module);
      const standIn = source && standInFor(source.bytes);
      const compiled = standIn && { standIn, module: Reflect.construct(Module, [standIn.bytes, source?.options]) };
      substitutes.set(module, compiled ?? null);
    }
    return substitutes.get(module)?.module ?? module;
  }

  function adopt(module: object, instance: WebAssembly.Instance, imports?: WebAssembly.Imports): WebAssembly.Instance {
    const standIn = substitutes.get(module)?.standIn;
    if (standIn !== undefined) visibleExports.set(instance, standIn.exportsOf(instance.exports, imports));
    return instance;
  }

  async function instantiateModule(module: WebAssembly.Module, imports?: WebAssembly.Imports) {
    return adopt(module, await instantiate(substitute(module), imports), imports);
  }

  /** If the bytes do not compile, `original` raises the error that the application would have seen. */
  async function instantiateBytes(
    compiling: Promise<WebAssembly.Module>,
    bytes: Bytes,
    [imports, options]: [WebAssembly.Imports?, unknown?],
    original: () => Promise<unknown>,
  ): Promise<unknown> {
    const real = await compiling.catch(() => undefined);
    if (real === undefined) return original();
    const module = withSource(real, bytes, options);
    return { module, instance: await instantiateModule(module, imports) };
  }

  // Proxies keep each function's name, length and properties.
  const replacements = {
    Module: new Proxy(Module, {
      construct: (_, args, newTarget) =>
        withSource(Reflect.construct(Module, args, newTarget), copyUnlessFromHost(args[0]), args[1]),
    }),
    Instance: new Proxy(Instance, {
      construct: (_, [module, ...rest], newTarget) =>
        adopt(module, Reflect.construct(Instance, [substitute(module), ...rest], newTarget), rest[0]),
    }),
    compile: new Proxy(compile, {
      async apply(_, self, args) {
        const bytes = copyUnlessFromHost(args[0]);
        return withSource(await Reflect.apply(compile, self, args), bytes, args[1]);
      },
    }),
    instantiate: new Proxy(instantiate, {
      async apply(_, self, [source, imports, options]) {
        if (source instanceof Module) return instantiateModule(source, imports);
        const bytes = copyUnlessFromHost(source);
        const original = () => Reflect.apply(instantiate, self, [bytes ?? source, imports, options]);
        if (bytes === undefined) return original();
        return instantiateBytes(Reflect.apply(compile, self, [bytes, options]), bytes, [imports, options], original);
      },
    }),
    compileStreaming: new Proxy(compileStreaming, {
      async apply(_, self, [source, options]) {
        const bytes = await copyOfResponse(await source);
        return withSource(await Reflect.apply(compileStreaming, self, [source, options]), bytes, options);
      },
    }),
    instantiateStreaming: new Proxy(instantiateStreaming, {
      async apply(_, self, [source, imports, options]) {
        const response = await source;
        const bytes = await copyOfResponse(response);
        const original = () => Reflect.apply(instantiateStreaming, self, [response, imports, options]);
        if (bytes === undefined) return original();
        const compiling = Reflect.apply(compileStreaming, self, [response.clone(), options]);
        return instantiateBytes(compiling, bytes, [imports, options], original);
      },
    }),
  };
  Object.assign(WebAssembly, replacements);
  Module.prototype.constructor = replacements.Module;
  Instance.prototype.constructor = replacements.Instance;

  const realExports = Object.getOwnPropertyDescriptor(Instance.prototype, "exports")?.get;
  Object.defineProperty(Instance.prototype, "exports", {
    get(this: WebAssembly.Instance): unknown {
      return visibleExports.get(this) ?? realExports?.call(this);
    },
  });
}
