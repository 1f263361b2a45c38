#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { diagnose } from '../directory/directory-error.ts';
import { GatewayError, SettingError } from '../graph/errors.ts';
import { demo } from './demo.ts';
import { serve } from './serve.ts';

const { version, description } = JSON.parse(
  readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
) as {
  version: string;
  description: string;
};

const program = new Command('authz-graph').description(description).version(version);

program.command('demo').description('serve a sample company from memory').action(demo);

program
  .command('serve')
  .description('serve the directory that the settings name')
  .option('--config <file>', 'read settings from a YAML or JSON file')
  .option('--ldif <file>', 'serve an export, read-only, in place of a server')
  .action(serve);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof SettingError || error instanceof GatewayError)) throw error;
  process.stderr.write(`authz-graph: ${diagnose(error)}\n`);
  process.exitCode = 2;
}
