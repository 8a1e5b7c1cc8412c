/** A program as a workload: the functions that the JIT compiles in one recorded run. */

import { loadProgram } from "../../runtime/node/load-program.ts";
import { CompileError, RuntimeError } from "../../vm/errors.ts";
import { type Recording, type RecordingOptions, record } from "../record/record.ts";
import { readProgramInput } from "../record/streams.ts";
import { sourceOf, type Workload, type WorkloadFile } from "../workload.ts";

export async function programWorkload(
  input: WorkloadFile,
  { tier, input: inputFile, maxCycles }: RecordingOptions,
): Promise<Workload> {
  const { name } = input;
  try {
    const module = await loadProgram(input);
    const options = { maxCycles, inputText: readProgramInput(inputFile) };
    const plain = succeeded(record(module, { ...options, tier }));
    const isCold = plain.functions.length === 0 && tier !== "eager";
    const { functions, remarks } = isCold ? succeeded(record(module, { ...options, tier: "eager" })) : plain;
    return {
      name,
      module,
      timedModule: input.timedBytes && (await loadProgram({ ...input, bytes: input.timedBytes })),
      tier: isCold ? "eager" : tier,
      estimated: false,
      remarks: isCold ? ["nothing in it gets hot, so it is recorded with --tier eager", ...remarks] : remarks,
      functions: functions.map(({ graph, departures, estimates }) => sourceOf({ graph, departures, estimates })),
    };
  } catch (error) {
    throw namingFile(error, name);
  }
}

function succeeded(recording: Recording): Recording {
  if (recording.error !== undefined) throw recording.error;
  return recording;
}

/** A comparison has many files, and the VM's messages name none. */
function namingFile(error: unknown, name: string): unknown {
  if (error instanceof RuntimeError) return new RuntimeError(`${name}: ${error.message}`, error.trace);
  if (!(error instanceof CompileError)) return error;
  return new CompileError(
    error.diagnostics.map((diagnostic) => ({ ...diagnostic, text: `${name}: ${diagnostic.text}` })),
  );
}
