import { tuneEngineForCompiling } from "../cli/engine-flags.ts";

// As in `spillway compare`, much code runs for a short time, and V8 would spend more on optimizing it than it saves.
tuneEngineForCompiling();
