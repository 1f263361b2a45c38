import { pino, type LevelWithSilent, type Logger } from 'pino';
import { lineWriterFor } from '../admin/audit/line-writer.ts';

/**
 * Logs JSON lines to standard error. Writes are synchronous, so that no line is lost at exit. If
 * nobody reads standard error, lines are dropped, so that the gateway keeps answering.
 */
export function createLog(level: LevelWithSilent): Logger {
  const writer = lineWriterFor('stderr');
  let dropped = 0;
  const write = (line: string): void => {
    try {
      if (dropped > 0) {
        const msg = `Standard error could not be written. Log lines lost: ${dropped}`;
        writer.write(JSON.stringify({ level: 'error', time: new Date().toISOString(), msg }));
        dropped = 0;
      }
      writer.write(line.trimEnd());
    } catch {
      dropped++;
    }
  };
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write },
  );
}
