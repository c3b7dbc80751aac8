// What of Spark's client needs no cluster.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAddress } from '../../src/engines/spark/address';
import { namesIn, withCallsExpanded, withoutEnding } from '../../src/engines/spark/users-sql';
import { lakescope } from '../support/api';
import { tempFolder } from '../support/temp';

test('an address has a default port, TLS, a user and headers', () => {
  expect(parseAddress({ url: 'sc://host' })).toMatchObject({ target: 'host:15002', usesTls: false });
  expect(parseAddress({ url: 'sc://[::1]:443/;use_ssl=true;user_id=me;X-Cluster=7', token: 't' })).toMatchObject({
    ...{ target: '[::1]:443', usesTls: true, userId: 'me', headers: [['x-cluster', '7']] },
  });
});

test('a token is never taken from an address, nor sent unencrypted to another machine', () => {
  expect(() => parseAddress({ url: 'sc://host/;token=secret' })).toThrow(/^(?!.*secret).*LAKESCOPE_SPARK_TOKEN/);
  expect(() => parseAddress({ url: 'sc://host', token: 't' })).toThrow('unencrypted');
});

test.each(['spark', 'sc://', 'sc://host:99999', 'sc://host/path', 'http://host'])(
  '--engine %s is wrong usage',
  async (engine) => {
    expect(await lakescope('sql', tempFolder(), 'SELECT 1', '--engine', engine)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('sc://host:15002'),
    });
  },
);

test("a user's SQL goes as it was written, but for calls of defined functions", () => {
  const pieces = fc.array(
    fc.constantFrom('f', '(', ')', ',', "'", '"', '`', '--', '/*', '*/', '\n', ' ', '\\', 'é', ';'),
  );
  fc.assert(fc.property(pieces, (parts) => withCallsExpanded(parts.join(''), () => undefined) === parts.join('')));
  const expand = (name, args) => (name === 'f' ? `<${args.join('|')}>` : undefined);
  expect(withCallsExpanded("f(a, g(f(1), ',')) t.f(2) 'f(3)' -- f(4)", expand)).toBe(
    "<(a)|( g(<(1)>, ','))> t.f(2) 'f(3)' -- f(4)",
  );
  expect(withoutEnding("SELECT ';' ; -- the end\n")).toBe("SELECT ';'");
  expect(namesIn("FROM a, `b``c` x JOIN /* not */ d WHERE 'FROM e'")).toEqual(['a', 'b`c', 'd']);
});
