#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { escapeUnprintable } from '../common/unprintable.ts';
import { describeForOperator } from '../directory/directory-error.ts';
import { formatExamples } from './help-examples.ts';
import { printToStderr } from './terminal.ts';

// Each command is imported only when it runs, so that `check` does not load the server's code.

const [SUCCESS, DENIED, FAILURE] = [0, 1, 2];

const { version, description } = JSON.parse(
  readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
) as { version: string; description: string };

const program = new Command('authz-graph')
  .description(description)
  .version(version)
  .enablePositionalOptions()
  .addHelpText('afterAll', (context) => formatExamples(context.command.name()))
  .exitOverride()
  .configureOutput({
    outputError: (text) =>
      printToStderr(
        text
          .replace(/^error: /, '')
          .replace(/\s*\n\s*/g, ' ')
          .trim(),
      ),
  });

let exitStatus = SUCCESS;

function commandWithConfig(usage: string, summary: string): Command {
  return program
    .command(usage)
    .description(summary)
    .option('--config <file>', 'read settings from a YAML or JSON file');
}

function commandWithLdif(usage: string, summary: string): Command {
  return commandWithConfig(usage, summary).option(
    '--ldif <file>',
    'read an LDIF export instead of an LDAP server',
  );
}

const jsonOption = (help = 'print JSON'): Option => new Option('--json', help);

const portOption = (defaultPort = 'the setting PORT, or 4000'): Option =>
  new Option('--port <number>', `listen on this port (default: ${defaultPort})`).argParser(
    parsePort,
  );

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('A port is a whole number from 0 to 65535.');
}

program
  .command('demo')
  .description('serve a sample company from memory')
  .addOption(portOption())
  .action(async (options: object) => (await import('./demo.ts')).demo(options));

commandWithLdif('serve', 'start the gateway for your directory')
  .addOption(portOption())
  .action(async (options: object) => (await import('./serve.ts')).serve(options));

commandWithConfig('explore <file>', 'browse an LDIF export in the playground')
  .addOption(portOption('any free port'))
  .addOption(jsonOption())
  .action(async (file: string, options: object) =>
    (await import('./explore.ts')).explore(file, options),
  );

commandWithLdif('roles <user>', "list a user's effective roles")
  .option('--system <name>', 'list only the roles of this system')
  .option('--explain', 'show the paths from the user to each role')
  .addOption(jsonOption())
  .action(async (user: string, options: object) =>
    (await import('./roles.ts')).roles(user, options),
  );

commandWithLdif('holders <system> <role>', 'list the users who hold a role')
  .addOption(jsonOption())
  .action(async (system: string, role: string, options: object) =>
    (await import('./holders.ts')).holders(system, role, options),
  );

commandWithLdif(
  'check <user> <system> <role>',
  'check whether a user holds a role (exit code 0: yes, 1: no, 2: error)',
)
  .addOption(jsonOption())
  .action(async (user: string, system: string, role: string, options: object) => {
    const { check } = await import('./check.ts');
    if (!(await check(user, system, role, options))) exitStatus = DENIED;
  });

commandWithLdif('export', 'write who holds which role, and through which grant, as CSV')
  .option('--output <file>', 'write to this file, which appears only when it is complete')
  .addOption(jsonOption('write JSON Lines instead of CSV'))
  .action(async (options: object) => (await import('./export.ts')).exportAccess(options));

commandWithConfig('diff <old> <new>', 'list the roles gained and lost between two LDIF exports')
  .addOption(jsonOption())
  .action(async (before: string, after: string, options: object) =>
    (await import('./diff.ts')).diff(before, after, options),
  );

commandWithLdif(
  'doctor',
  'test the settings against the directory, and show how to fix each problem',
)
  .option('--write-config <file>', 'write a commented settings file, with proposed role mappings')
  .addOption(jsonOption())
  .action(async (options: object) => {
    const { doctor } = await import('./doctor/doctor.ts');
    if (!(await doctor(options))) exitStatus = FAILURE;
  });

commandWithConfig('init', 'create the base entries that are missing')
  .option('--dry-run', 'print the missing entries as LDIF, and create nothing')
  .addOption(jsonOption())
  .action(async (options: object) => (await import('./init.ts')).init(options));

function reportError(error: unknown): void {
  // EPIPE only means that the next program in a pipe, such as `head`, has stopped reading.
  if ((error as NodeJS.ErrnoException | undefined)?.code === 'EPIPE') return;
  printToStderr(describeForOperator(error));
  if (process.env.LOG_LEVEL !== 'debug' || !(error instanceof Error)) return;
  process.stderr.write(`${(error.stack ?? '').split('\n').map(escapeUnprintable).join('\n')}\n`);
}

/**
 * True if the user only asked for help or the version. If `$name` is `--help` in `check "$name"
 * Shop Buyer`, the program must not exit with 0, because 0 means "allowed".
 */
function isPlainRequestForHelp({ exitCode }: CommanderError): boolean {
  const [name, ...rest] = program.args;
  return exitCode === 0 && !(name === 'check' && rest.length > 1);
}

// Node exits with 1 after a crash, but for this program 1 means "denied".
process.exitCode = FAILURE;
process.on('uncaughtException', (error) => {
  reportError(error);
  process.exit(FAILURE);
});
// Without a listener, a write error would be an uncaught exception. `printLines` gets the error
// too, and throws it.
process.stdout.on('error', () => undefined);

try {
  await program.parseAsync();
  process.exitCode = exitStatus;
} catch (error) {
  if (!(error instanceof CommanderError)) reportError(error);
  else if (isPlainRequestForHelp(error)) process.exitCode = SUCCESS;
}
