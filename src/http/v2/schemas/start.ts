import { z } from '@hono/zod-openapi';
import { isRunKey, KEY_RULE, LONGEST_DELAY_DAYS, LONGEST_DELAY_MS, LONGEST_KEY } from '../../../model/run-request.ts';
import { Instant } from '../describe.ts';
import { Count, Time } from './common.ts';
import { Params, Run, Wait } from './runs.ts';

const DELAY_RULE = `must be a whole number of milliseconds, from 0 to ${LONGEST_DELAY_DAYS} days`;

/** Not `z.record`, which drops a key named `__proto__` in silence. */
const GivenParams = z
  .custom<Record<string, string>>(isTextByName, 'must be an object of texts, such as {"NAME": "value"}')
  .openapi({ type: 'object', additionalProperties: { type: 'string' } });

export const StartBody = z
  .strictObject({
    hosts: z.array(z.string()).min(1, "must name a host; leave it out for the job's own choice").optional(),
    failedHosts: z
      .boolean()
      .optional()
      .describe("Only the hosts that failed in the job's last ended run, with its params"),
    params: GivenParams.optional(),
    at: Instant.optional().describe('Put the run off until this time'),
    inMs: z
      .int(DELAY_RULE)
      .min(0, DELAY_RULE)
      .max(LONGEST_DELAY_MS, DELAY_RULE)
      .optional()
      .describe('Put the run off for this long'),
    scheduledFor: Instant.optional().describe('The tick that the run stands for'),
    key: z
      .string()
      .refine(isRunKey, KEY_RULE)
      .openapi({ minLength: 1, maxLength: LONGEST_KEY })
      .optional()
      .describe('The same key starts one run of the job only'),
    dryRun: z.boolean().optional().describe('Start nothing, and say what would happen'),
  })
  .refine(({ at, inMs }) => at === undefined || inMs === undefined, 'give either at or inMs, not both')
  .refine(({ hosts, failedHosts }) => !(hosts && failedHosts), 'give either hosts or failedHosts, not both');
export type StartBody = z.input<typeof StartBody>;

export const StartedRun = Run.extend({
  repeated: z.boolean().describe('The key had been used, and this is the run that it started'),
}).openapi('StartedRun');
export type StartedRun = z.infer<typeof StartedRun>;

export const RunPlan = z
  .object({
    dryRun: z.literal(true),
    job: z.string(),
    hosts: z.array(z.string()).describe('Those that a run would get now'),
    commands: z.array(z.string()),
    params: Params.describe('All of them, with the values that they would have'),
    scheduledAt: Time,
    dueAt: Time.nullable(),
    waitingFor: Wait.nullable(),
    replaces: z.array(Count).describe('The ids of the runs that it would cancel'),
    repeats: Count.nullable().describe('The id of the run that its key has started already'),
  })
  .openapi('RunPlan');
export type RunPlan = z.infer<typeof RunPlan>;

function isTextByName(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  return Object.values(value).every((each) => typeof each === 'string');
}
