// The shapes of /api/v2, for clients. Import them with `import type`, so that zod is not loaded.
// The routes are described where they are declared, in `routes/`, and served as /api/v2/openapi.json.

export type { AuditEntry, CreatedToken, SignInLink, Token, TokenBody } from './schemas/access.ts';
export type { BackupEnd, BackupEvent } from './schemas/backup.ts';
export type { ErrorCode, ErrorReply, Page } from './schemas/common.ts';
export type { DaemonStatus, Reloaded } from './schemas/daemon.ts';
export type { ForgottenHost, Host, PoolBody, PoolDetail, PoolSummary, PoolUpdate } from './schemas/fleet.ts';
export type { ChangedJobs, Hold, JobDetail, JobSettings, JobSummary, Ticks } from './schemas/jobs.ts';
export type { Node } from './schemas/nodes.ts';
export type { NotifierTrial } from './schemas/notifiers.ts';
export type { PingBody, PingEvent, PingedHost, PingStart } from './schemas/ping.ts';
export type {
  Alert,
  Command,
  EarlierAttempt,
  HostGroup,
  HostRun,
  OutputEvent,
  Run,
  RunDetail,
  RunEvent,
  RunProgress,
  StopBody,
  StoppedRuns,
} from './schemas/runs.ts';
export type { RunPlan, StartBody, StartedRun } from './schemas/start.ts';
