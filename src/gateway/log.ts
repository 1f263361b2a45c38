import { pino, type LevelWithSilent, type Logger } from 'pino';

/** JSON lines on standard error, written at once so that none is lost at exit. */
export function createLog(level: LevelWithSilent): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    pino.destination({ fd: 2, sync: true }),
  );
}
