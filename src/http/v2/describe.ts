// The parts that route descriptions share.

import { z } from '@hono/zod-openapi';
import { ErrorReply } from './schemas/common.ts';

export function wholeNumber(min: number, max: number) {
  const rule = `must be a whole number from ${min} to ${max}`;
  const toNumber = (text: unknown) => (typeof text === 'string' && /^\d+$/.test(text) ? Number(text) : text);
  return z.preprocess(toNumber, z.int(rule).min(min, rule).max(max, rule));
}

export function flag(byDefault: boolean) {
  return z
    .enum(['true', 'false'], 'must be true or false')
    .default(byDefault ? 'true' : 'false')
    .transform((text) => text === 'true');
}

export const Instant = z.iso
  .datetime({ offset: true, error: 'must be an RFC 3339 time, such as 2027-03-01T09:00:00Z' })
  .transform((text) => Date.parse(text));

export const NumberCursor = z.string().regex(/^\d{1,15}$/, 'must be a cursor that this route gave');

export const NoQuery = z.strictObject({});

export const PageByName = z.strictObject({ limit: wholeNumber(1, 1000).default(100), cursor: z.string().optional() });

export const PageByNumber = PageByName.extend({ cursor: NumberCursor.optional() });

export const JobParams = z.object({ job: z.string() });

export const RunParams = JobParams.extend({
  run: z
    .string()
    .regex(/^(latest|\d{1,15})$/, 'must be a run id or "latest"')
    .transform((text) => (text === 'latest' ? ('latest' as const) : Number(text))),
});

export function json<Schema extends z.ZodType>(schema: Schema) {
  return { 'application/json': { schema } };
}

/** Any key is refused, or a body that names one job, or asks for a dry run, would be passed over in silence. */
export const NO_BODY = { content: json(z.strictObject({})) };

export const REFUSED = { default: { description: 'Refused or failed', content: json(ErrorReply) } };

export function answers<Schema extends z.ZodType>(description: string, schema: Schema) {
  return { 200: { description, content: json(schema) }, ...REFUSED };
}
