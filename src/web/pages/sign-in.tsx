import type { Context, Hono } from 'hono';
import { formField } from '../../http/access/forms.ts';
import type { Services } from '../../http/services.ts';
import { ownPlace, sendTo } from '../entry.ts';
import { href, redirect } from '../page.ts';
import { Layout } from '../parts/layout.tsx';
import { render } from '../render.tsx';

const NOTICES = {
  wrong: ['bad', 'That token is wrong, or has been revoked.'],
  'rate-limited': [
    'bad',
    'There were too many failed sign-ins from this address. Give a valid token, or wait a minute.',
  ],
  'old-link': ['warn', 'That link has been used or has expired. Ask scyctl ui for another.'],
  ended: ['warn', 'Your sign-in had ended, so nothing was done. Sign in, and try again.'],
  'signed-out': ['', 'You have signed out.'],
} as const;
type Notice = keyof typeof NOTICES;

export function addSignIn(app: Hono, services: Services): void {
  const { auth, engine } = services;
  const isOpen = (): boolean => engine.config().web.auth === 'none';
  const refused = (c: Context, notice: 'wrong' | 'rate-limited', next: string) =>
    render(c, services, <SignIn notice={notice} next={next} />, notice === 'wrong' ? 401 : 429);

  app.get('/sign-in', async (c) => {
    const { code, next = '', notice } = c.req.query();
    if (isOpen()) return sendTo(c, services, next);
    // A link checker's HEAD must not use the link up.
    if (code === undefined || c.req.method === 'HEAD') {
      const known = (Object.keys(NOTICES) as Notice[]).find((name) => name === notice);
      return render(c, services, <SignIn notice={known} next={next} />);
    }
    const result = await auth.signIn(c, 'link', code);
    if (result === 'rate-limited') return refused(c, result, next);
    // By redirect, so that no page has a code in its address to give as Referer.
    return result === 'done' ? sendTo(c, services, next) : redirect(c, ['sign-in'], { notice: 'old-link' });
  });

  app.post('/sign-in', async (c) => {
    const next = await formField(c, 'next');
    const result = isOpen() ? 'done' : await auth.signIn(c, 'token', (await formField(c, 'token')).trim());
    return result === 'done' ? sendTo(c, services, next) : refused(c, result, next);
  });

  app.post('/sign-out', async (c) => {
    await auth.signOut(c);
    return redirect(c, ['sign-in'], { notice: 'signed-out' });
  });
}

function SignIn({ notice, next }: { notice: Notice | undefined; next: string }) {
  const [tone, text] = notice ? NOTICES[notice] : [];
  return (
    <Layout title="Sign in">
      <section class="card lone">
        <h1>Sign in</h1>
        {text && (
          <p class={`notice ${tone}`} role="alert">
            {text}
          </p>
        )}
        <form class="sign-in" method="post" action={href(['sign-in'])}>
          <input type="hidden" name="next" value={ownPlace(next) ?? ''} />
          <label for="token">Token</label>
          <input id="token" name="token" type="password" autocomplete="current-password" required autofocus />
          <button type="submit" class="primary">
            Sign in
          </button>
        </form>
        <p class="muted">
          Or run <code>scyctl ui</code>, which prints a link that signs you in. An admin can make you a token with{' '}
          <code>scyctl token create</code>.
        </p>
      </section>
    </Layout>
  );
}
