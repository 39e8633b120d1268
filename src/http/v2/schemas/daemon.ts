import { z } from '@hono/zod-openapi';
import { Count, Problem, Time } from './common.ts';
import { Pause } from './jobs.ts';
import { Run, RunOrNone } from './runs.ts';

export const DaemonStatus = z
  .object({
    version: z.string(),
    pid: Count,
    startedAt: Time,
    now: Time,
    configFiles: z.array(z.string()),
    warnings: z.array(Problem),
    faults: z.array(z.string()).describe('What is wrong with the daemon itself'),
    jobCount: Count,
    poolCount: Count,
    activeRunCount: Count.describe('Running or queued'),
    queuedRunCount: Count,
    activeRuns: z.array(Run).describe('The first 100: running before queued, and then oldest first'),
    failingJobCount: Count,
    failingJobs: z
      .array(z.object({ name: z.string(), consecutiveFailures: Count, lastRun: RunOrNone, lastFailure: RunOrNone }))
      .describe('The first 100 by name'),
    overdueJobCount: Count,
    overdueJobs: z
      .array(z.object({ name: z.string(), successDueAt: Time.nullable(), lastSuccessAt: Time.nullable() }))
      .describe('The first 100 by name'),
    pausedJobCount: Count,
    pausedJobs: z.array(Pause.extend({ name: z.string() })).describe('The first 100 by name'),
    nextTick: z.object({ job: z.string(), at: Time }).nullable().describe('Of the jobs that are not paused'),
  })
  .openapi('DaemonStatus');
export type DaemonStatus = z.infer<typeof DaemonStatus>;

const Changes = z.object({ added: z.array(z.string()), changed: z.array(z.string()), removed: z.array(z.string()) });

export const Reloaded = z
  .object({
    jobs: Changes,
    pools: Changes,
    queues: Changes,
    notifiers: Changes,
    needRestart: z.array(z.string()).describe('Changed keys that take effect only at the next start'),
    warnings: z.array(Problem),
  })
  .openapi('Reloaded');
export type Reloaded = z.infer<typeof Reloaded>;
