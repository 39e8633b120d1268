import type { Token } from '../model/access.ts';
import type { Auth } from './access/auth.ts';
import type { Audit } from './audit.ts';
import type { Streamer } from './streams.ts';
import type { Sources } from './views/lookup.ts';

/** What routes are built from. */
export interface Services extends Sources {
  stream: Streamer;
  auth: Auth;
  /** For a route whose outcome is known only after its reply has begun. The guard writes all other entries. */
  audit: Audit;
  /** The admin token of this daemon's state directory. */
  ownToken: Token;
}
