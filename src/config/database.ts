import { Refusal } from '../model/refusal.ts';
import type { Form } from './forms/common.ts';

const EXAMPLE = 'postgres://USER:PASSWORD@HOST:5432/DATABASE';
const VARIABLE = /^env:[A-Za-z_]\w*$/;
/** A bare / ? or # in a password ends it early, and messages would show its parts as the host and the database. */
const CUT_PASSWORD = /\/\/[^/?#]*[/?#].*@/s;

/** No message quotes the value, which may hold a password. */
export const databaseUrl: Form<string> = {
  label: '`postgres://` URL or `env:NAME`',
  read: (value) => (VARIABLE.test(value) ? value : checkedUrl(value, 'it')),
};

/** The URL that `database` stands for. A variable that held it is removed, so that no command or notifier inherits it. */
export function takeDatabaseUrl(setting: string, env: NodeJS.ProcessEnv = process.env): string {
  if (!VARIABLE.test(setting)) return checkedUrl(setting, 'the database');
  const name = setting.slice('env:'.length);
  const url = env[name];
  if (!url)
    throw new Refusal(
      'invalid-config',
      `the database is to be named by ${name}, which is not set; set it to ${EXAMPLE}`,
    );
  delete env[name];
  return checkedUrl(url, name);
}

function checkedUrl(url: string, subject: string): string {
  const parses = /^postgres(ql)?:\/\//.test(url) && URL.canParse(url.replace('@/', '@localhost/'));
  if (parses && !CUT_PASSWORD.test(url)) return url;
  throw new Refusal(
    'invalid',
    `${subject} is not a PostgreSQL URL; write ${EXAMPLE}, with any of @ : / # ? in the password percent-encoded`,
  );
}
