import { AUTH, setUp as setUpApi } from '../http/fixture.ts';

export { AUTH, HOURLY, hostRows, job, T0, TOKEN } from '../http/fixture.ts';

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" };
const decode = (html) => html.replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => ENTITIES[name]);

/** The API's fixture for the pages. `page` and `post` act as an admin, and `as(role)` gives another's pair. */
export async function setUp(options = {}) {
  const api = await setUpApi(options);

  const visitor = (headers) => ({
    page: async (path) => read(path, await api.app.request(path, { headers })),
    post: async (path, fields = {}) =>
      read(path, await api.app.request(path, { method: 'POST', headers, body: new URLSearchParams(fields) })),
  });

  async function as(role) {
    const { body } = await api.call('POST', '/api/v2/tokens', { name: `a-${role}`, role });
    return visitor({ authorization: `Bearer ${body.token}` });
  }

  return { ...api, ...visitor(AUTH), as };
}

/** A response as a reader has it. `location`, `links` and `forms` are resolved against `path`. */
export async function read(path, response) {
  const html = await response.text();
  const base = new URL(path, 'http://localhost');
  const resolve = (link) => new URL(decode(link), base).href.replace(base.origin, '');
  const all = (pattern) => [...html.matchAll(pattern)].map(([, link]) => resolve(link));
  const { status, headers } = response;
  const words = html.replace(/<[^>]*>/g, ' ').replace(/\s+/g, ' ');
  return {
    ...{ status, headers, html, text: decode(words).trim() },
    location: headers.has('location') ? resolve(headers.get('location')) : null,
    links: all(/<a [^>]*?href="([^"]*)"/g),
    forms: all(/<form [^>]*?action="([^"]*)"/g),
  };
}
