import { CONNECTION, JOB, type Key } from '../../../config/keys.ts';
import type { JobDetail } from '../../../http/v2/types.ts';
import { CONNECTION_DEFAULTS, JOB_DEFAULTS } from '../../../model/job.ts';
import { Card, Facts } from '../../parts/layout.tsx';

const DEFAULTS = new Map<PropertyKey, unknown>(Object.entries({ ...JOB_DEFAULTS, ...CONNECTION_DEFAULTS }));

interface Setting {
  name: string;
  lines: string[];
  isDefault: boolean;
}

/** Under the names that the config uses. It is made from the API's view, which holds no secret. */
export function Settings({ detail }: { detail: JobDetail }) {
  const settings = settingsOf(detail);
  const facts = (isDefault: boolean) => (
    <Facts
      facts={settings
        .filter((setting) => setting.isDefault === isDefault && setting.lines.length > 0)
        .map(({ name, lines }) => [name, lines.map((line) => <code>{line}</code>)])}
    />
  );
  return (
    <Card title="Settings">
      <div class="job-settings">
        {facts(false)}
        <details id="defaults">
          <summary>Left at their defaults</summary>
          {facts(true)}
        </details>
      </div>
    </Card>
  );
}

function settingsOf({ settings, placement, schedules, timezone, after, enabled }: JobDetail): Setting[] {
  const values = new Map<PropertyKey, unknown>(
    Object.entries({
      ...settings,
      ...settings.connection,
      ...(placement.kind === 'host' ? { host: placement.host } : { pool: `${placement.pool} ${placement.mode}` }),
      timezone,
      enabled,
      schedules: schedules.map(({ text }) => text),
      after: after.map(({ job, when }) => `${job} ${when}`),
      uploads: settings.uploads.map(({ local, remote }) => `${local},${remote}`),
      env: settings.envNames.map((name) => `${name}=(hidden)`),
      params: Object.entries(settings.params).map(([name, value]) => `${name}=${value}`),
    }),
  );
  return [...JOB.keys, ...CONNECTION.keys].map((key) => {
    const lines = linesOf(key, values.get(key.field));
    return { name: key.name, lines, isDefault: lines.join('\n') === linesOf(key, DEFAULTS.get(key.field)).join('\n') };
  });
}

function linesOf({ form, list }: Key, value: unknown): string[] {
  if (value === null || value === undefined) return [];
  return list && Array.isArray(value) ? value.map(String) : [form.show?.(value) ?? String(value)];
}
