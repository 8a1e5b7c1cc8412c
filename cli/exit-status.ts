/** The values are those of BSD's sysexits.h. */
export enum ExitStatus {
  usage = 64,
  badProgram = 65,
  cannotRead = 66,
  runtimeError = 70,
  systemError = 71,
  cannotWrite = 73,
}
