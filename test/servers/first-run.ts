import { afterAll, beforeAll } from 'vitest';
import type { CheckResultJson } from '../../src/cli/doctor/check-result.ts';
import { runCommand } from '../cli/run.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';

// What a new user does first: run `doctor`, and then start a gateway that only reads.

const WARNING_LEVEL = 40;

export interface DoctorReport {
  /** Each check that failed, or that warned, as `name: what it saw`. */
  readonly failed: string[];
  readonly warned: string[];
  /** The settings that the checks propose. */
  readonly settings: Record<string, string>;
  saw(name: string): string;
  fix(name: string): string | undefined;
}

export async function doctor(settings: Record<string, string>): Promise<DoctorReport> {
  const { stdout } = await runCommand(['doctor', '--json'], { READ_ONLY: 'true', ...settings });
  // The check of indexes depends on timing.
  const checks = (JSON.parse(stdout).checks as CheckResultJson[]).filter(
    ({ name }) => name !== 'Indexes',
  );
  const lines = (test: (check: CheckResultJson) => boolean): string[] =>
    checks
      .filter(test)
      .map(({ name, saw, details = [] }) => [`${name}:`, saw, ...details].join(' '));
  return {
    failed: lines(({ status }) => status === 'failed'),
    warned: lines(({ status }) => status === 'warning'),
    settings: Object.assign({}, ...checks.map(({ mend }) => mend?.settings)),
    saw: (name) => lines((check) => check.name === name).join('\n'),
    fix: (name) => checks.find((check) => check.name === name)?.mend?.text,
  };
}

/** A read-only gateway that runs for the tests of the enclosing `describe`. */
export function gatewayWith(settings: () => Record<string, unknown>): () => TestGateway {
  let gateway: TestGateway;
  beforeAll(async () => {
    gateway = await startGateway({ settings: { READ_ONLY: true, ...settings() } });
  });
  afterAll(() => gateway?.stop());
  return () => gateway;
}

export function warningsOf({ logs }: TestGateway): string[] {
  return logs.filter(({ level }) => level >= WARNING_LEVEL).map(({ msg }) => msg);
}
