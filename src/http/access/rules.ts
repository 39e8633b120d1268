import type { Role } from '../../model/access.ts';

export interface Rule {
  /** The least role that may call the route. */
  role: Role | 'anyone';
  /** With one, each call is written to the audit log under this name. */
  action?: string;
}

/** Who may call what, by method and path as the route was declared. A route with no row is refused to everyone. */
export const RULES = new Map<string, Rule>([
  ['GET /healthz', { role: 'anyone' }],
  ['GET /metrics', { role: 'viewer' }],

  ['GET /static/:name', { role: 'anyone' }],
  ['GET /sign-in', { role: 'anyone' }],
  ['POST /sign-in', { role: 'anyone' }],
  ['POST /sign-out', { role: 'viewer' }],
  ['GET /', { role: 'viewer' }],
  ['GET /timeline', { role: 'viewer' }],
  ['GET /pools', { role: 'viewer' }],
  ['GET /pools/:pool', { role: 'viewer' }],
  ['GET /hosts', { role: 'viewer' }],
  ['GET /feed.atom', { role: 'viewer' }],
  ['GET /audit', { role: 'admin' }],
  ['GET /jobs/:job/:run', { role: 'viewer' }],
  ['GET /jobs/:job/:run/:host', { role: 'viewer' }],
  ['GET /jobs', { role: 'viewer' }],
  ['GET /jobs/:job', { role: 'viewer' }],
  ['POST /jobs/:job/run', { role: 'operator', action: 'run' }],
  ['POST /jobs/:job/pause', { role: 'operator', action: 'pause' }],
  ['POST /jobs/:job/resume', { role: 'operator', action: 'resume' }],
  ['POST /jobs/:job/:run/cancel', { role: 'operator', action: 'cancel' }],
  ['POST /jobs/:job/:run/rerun-failed', { role: 'operator', action: 'run' }],

  ['GET /api/v1/jobs', { role: 'viewer' }],
  ['GET /api/v1/jobs/:job', { role: 'viewer' }],
  ['GET /api/v1/jobs/:job/:run', { role: 'viewer' }],
  ['GET /api/v1/jobs/:job/:run/:host/:command/:stream', { role: 'viewer' }],
  ['PUT /api/v1/run/:job', { role: 'operator', action: 'run' }],
  ['PUT /api/v1/fail/:job', { role: 'operator', action: 'fail' }],
  ['GET /api/v1/test', { role: 'admin' }],
  ['PUT /api/v1/test', { role: 'admin' }],
  ['PUT /api/v1/reload', { role: 'admin', action: 'reload' }],
  ['PUT /api/v1/pool/:pool', { role: 'admin', action: 'update-pool' }],

  ['GET /api/v2/openapi.json', { role: 'viewer' }],
  ['GET /api/v2/status', { role: 'viewer' }],
  ['GET /api/v2/jobs', { role: 'viewer' }],
  ['GET /api/v2/jobs/:job', { role: 'viewer' }],
  ['GET /api/v2/jobs/:job/ticks', { role: 'viewer' }],
  ['GET /api/v2/runs', { role: 'viewer' }],
  ['GET /api/v2/jobs/:job/runs/:run', { role: 'viewer' }],
  ['GET /api/v2/jobs/:job/runs/:run/hosts', { role: 'viewer' }],
  ['GET /api/v2/jobs/:job/runs/:run/output', { role: 'viewer' }],
  ['GET /api/v2/jobs/:job/runs/:run/events', { role: 'viewer' }],
  ['GET /api/v2/pools', { role: 'viewer' }],
  ['GET /api/v2/pools/:pool', { role: 'viewer' }],
  ['GET /api/v2/hosts', { role: 'viewer' }],
  ['POST /api/v2/sign-in-links', { role: 'viewer' }],
  ['GET /api/v2/nodes', { role: 'viewer' }],

  ['POST /api/v2/jobs/:job/runs', { role: 'operator', action: 'run' }],
  ['POST /api/v2/jobs/:job/cancel', { role: 'operator', action: 'cancel' }],
  ['POST /api/v2/jobs/:job/fail', { role: 'operator', action: 'fail' }],
  ['POST /api/v2/jobs/:job/pause', { role: 'operator', action: 'pause' }],
  ['POST /api/v2/jobs/:job/resume', { role: 'operator', action: 'resume' }],
  ['POST /api/v2/pause', { role: 'operator', action: 'pause-all' }],
  ['POST /api/v2/resume', { role: 'operator', action: 'resume-all' }],
  ['POST /api/v2/ping', { role: 'operator', action: 'ping' }],
  ['POST /api/v2/notifiers/:notifier/test', { role: 'operator', action: 'notify-test' }],

  ['POST /api/v2/config/test', { role: 'admin' }],
  ['POST /api/v2/config/reload', { role: 'admin', action: 'reload' }],
  ['PUT /api/v2/pools/:pool/hosts', { role: 'admin', action: 'update-pool' }],
  ['POST /api/v2/pools/:pool/hosts/add', { role: 'admin', action: 'update-pool' }],
  ['POST /api/v2/pools/:pool/hosts/remove', { role: 'admin', action: 'update-pool' }],
  ['DELETE /api/v2/hosts/:host', { role: 'admin', action: 'forget-host' }],
  ['POST /api/v2/backup', { role: 'admin', action: 'backup' }],
  ['GET /api/v2/tokens', { role: 'admin' }],
  ['POST /api/v2/tokens', { role: 'admin', action: 'create-token' }],
  ['DELETE /api/v2/tokens/:name', { role: 'admin', action: 'revoke-token' }],
  ['GET /api/v2/audit', { role: 'admin' }],
]);
