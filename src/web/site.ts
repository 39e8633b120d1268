import type { Hono } from 'hono';
import type { ShowRefusal } from '../http/app.ts';
import type { Services } from '../http/services.ts';
import { addAssets } from './assets.ts';
import { sendTo } from './entry.ts';
import { addActions } from './pages/actions.ts';
import { addAudit } from './pages/audit.tsx';
import { showRefusal } from './pages/error.tsx';
import { addFeed } from './pages/feed.ts';
import { addHosts } from './pages/hosts.tsx';
import { addJob } from './pages/job.tsx';
import { addJobs } from './pages/jobs.tsx';
import { addPools } from './pages/pools.tsx';
import { addRunPages } from './pages/run.tsx';
import { addSignIn } from './pages/sign-in.tsx';
import { addTimeline } from './pages/timeline.tsx';

/** Adds the pages. Each route needs a row in `http/access/rules.ts`. */
export function addPages(app: Hono, services: Services): ShowRefusal {
  addAssets(app);
  addSignIn(app, services);
  addJobs(app, services);
  addJob(app, services);
  addActions(app, services);
  addTimeline(app, services);
  addPools(app, services);
  addHosts(app, services);
  addAudit(app, services);
  addFeed(app, services);
  addRunPages(app, services);
  app.get('/', (c) => sendTo(c, services, '/jobs'));
  return (c, refused) => showRefusal(c, services, refused);
}
