/**
 * Makes every route through the WebAssembly API instantiate a stand-in for the module that was asked for.
 *
 * The application's `Module` objects stay the real ones, so reflection on them and compile errors do not change. The
 * stand-in appears only at instantiation, and the exports that it adds are hidden.
 */

import { isAnyArrayBuffer } from "node:util/types";

export interface StandIn {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly addedExports: readonly string[];
  /** Gets the added exports of each instance, in order. */
  onInstance(added: WebAssembly.ExportValue[]): void;
}

type Bytes = Uint8Array<ArrayBuffer>;

/** Undefined for what the engine would not compile, so that the real function can raise its own error. */
function validCopy(source: unknown): Bytes | undefined {
  let bytes: Bytes | undefined;
  if (isAnyArrayBuffer(source) && source.byteLength > 0) bytes = new Uint8Array(source).slice();
  else if (ArrayBuffer.isView(source) && source.byteLength > 0) {
    bytes = new Uint8Array(source.buffer, source.byteOffset, source.byteLength).slice();
  }
  return bytes !== undefined && WebAssembly.validate(bytes) ? bytes : undefined;
}

/** Node.js compiles modules of its own through the same API, such as the HTTP parser behind `fetch`. */
function copyUnlessFromHost(source: unknown): Bytes | undefined {
  const [, , , caller = ""] = String(new Error().stack).split("\n");
  return caller.includes("node:internal/deps/") ? undefined : validCopy(source);
}

async function validCopyOfResponse(response: unknown): Promise<Bytes | undefined> {
  if (!(response instanceof Response) || response.bodyUsed || response.body?.locked) return undefined;
  return response
    .clone()
    .arrayBuffer()
    .then(validCopy, () => undefined);
}

/** `standInFor` is asked when a module is first instantiated. It may decline by returning undefined. */
export function interceptInstantiation(standInFor: (bytes: Bytes) => StandIn | undefined): void {
  const { Module, Instance, compile, instantiate, compileStreaming, instantiateStreaming } = WebAssembly;
  const sources = new WeakMap<object, Bytes>();
  const substitutes = new WeakMap<object, { readonly standIn: StandIn; readonly module: WebAssembly.Module }>();
  const visibleExports = new WeakMap<WebAssembly.Instance, WebAssembly.Exports>();

  function remember(module: WebAssembly.Module, bytes: Bytes | undefined): WebAssembly.Module {
    if (bytes !== undefined) sources.set(module, bytes);
    return module;
  }

  function substitute(module: object): object {
    const bytes = sources.get(module);
    sources.delete(module);
    const standIn = bytes && standInFor(bytes);
    if (standIn !== undefined) substitutes.set(module, { standIn, module: new Module(standIn.bytes) });
    return substitutes.get(module)?.module ?? module;
  }

  function adopt(module: object, instance: WebAssembly.Instance): WebAssembly.Instance {
    const standIn = substitutes.get(module)?.standIn;
    if (standIn === undefined) return instance;
    const visible: WebAssembly.Exports = Object.assign(Object.create(null), instance.exports);
    standIn.onInstance(standIn.addedExports.map((name) => visible[name]));
    for (const name of standIn.addedExports) delete visible[name];
    visibleExports.set(instance, Object.freeze(visible));
    return instance;
  }

  async function instantiateModule(module: WebAssembly.Module, imports?: WebAssembly.Imports) {
    return adopt(module, await instantiate(substitute(module), imports));
  }

  async function withInstance(module: WebAssembly.Module, imports?: WebAssembly.Imports) {
    return { module, instance: await instantiateModule(module, imports) };
  }

  // Proxies keep each function's name, length and properties.
  const replacements = {
    Module: new Proxy(Module, {
      construct: (_, args, newTarget) =>
        remember(Reflect.construct(Module, args, newTarget), copyUnlessFromHost(args[0])),
    }),
    Instance: new Proxy(Instance, {
      construct: (_, [module, ...rest], newTarget) =>
        adopt(module, Reflect.construct(Instance, [substitute(module), ...rest], newTarget)),
    }),
    compile: new Proxy(compile, {
      async apply(_, self, args) {
        const bytes = copyUnlessFromHost(args[0]);
        return remember(await Reflect.apply(compile, self, args), bytes);
      },
    }),
    instantiate: new Proxy(instantiate, {
      async apply(_, self, [source, imports, ...rest]) {
        if (source instanceof Module) return instantiateModule(source, imports);
        const bytes = copyUnlessFromHost(source);
        if (bytes === undefined) return Reflect.apply(instantiate, self, [source, imports, ...rest]);
        return withInstance(remember(await Reflect.apply(compile, self, [bytes, ...rest]), bytes), imports);
      },
    }),
    compileStreaming: new Proxy(compileStreaming, {
      async apply(_, self, [source, ...rest]) {
        const bytes = await validCopyOfResponse(await source);
        return remember(await Reflect.apply(compileStreaming, self, [source, ...rest]), bytes);
      },
    }),
    instantiateStreaming: new Proxy(instantiateStreaming, {
      async apply(_, self, [source, imports, ...rest]) {
        const bytes = await validCopyOfResponse(await source);
        if (bytes === undefined) return Reflect.apply(instantiateStreaming, self, [source, imports, ...rest]);
        return withInstance(remember(await Reflect.apply(compileStreaming, self, [source, ...rest]), bytes), imports);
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
