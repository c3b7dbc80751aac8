import { describe, expect, test } from 'vitest';
import { column, imported } from './imports';

describe('the table in a file', () => {
  test.each([
    ['above a wider summary', 'id,n\na,1\nb,2\nc,3\n\nkind,count,sum\nall,3,6\n', ['id', 'n'], 3],
    ['of text, whose last name is missing', 'name,city,\nAda,Bern,x\nBo,Oslo,y\n', ['name', 'city', 'column_3'], 2],
    ['of one column with commas', 'name\nSmith, John\nDoe, Jane\nRoe, Ann\n', ['name'], 3],
    ['below remarks', '# made today, by a script\nid,n\na,1\nb,2\n', ['id', 'n'], 2],
    ['whose header looks like a remark', '# id,n\n1,1\n2,2\n', ['id', 'n'], 2],
    ['that R wrote', '"id","n"\n"1","a",5\n"2","b",6\n', ['column_1', 'id', 'n'], 2],
    ['with decimal commas and no header', 'a;1,5\nb;2,5\n', ['column_1', 'column_2'], 2],
    ['above totals and a footer', 'id,n,m\na,1,1\nb,2,2\nTotal (2 items),3,3\nMade today,,\n', ['id', 'n', 'm'], 2],
  ])('%s', async (_, content, names, count) => {
    const { types, rows } = await imported(content);
    expect([Object.keys(types), rows.length]).toEqual([names, count]);
    expect(rows.flat()).not.toContain('a;1');
  });

  test('a file of no bytes does not stop its folder', async () => {
    const { rows, notes } = await imported({ 'a.csv': 'id\n1\n', 'b.csv': '' });
    expect([rows, notes]).toEqual([[['1']], expect.stringContaining('such as b.csv')]);
  });

  test('a partition that readers would skip is refused', async () => {
    await expect(imported('_k,n\na,1\n', { partitionBy: ['_k'] })).rejects.toThrow('readers skip a folder');
  });
});

describe('values', () => {
  test.each([
    [['20-11-45', '30-10-12', '40-47-84']],
    [['250.0', '401.90', '428', 'V58.6']],
    [['1.1', '1.10', '2', '1.2.3']],
  ])('codes stay text: %j', async (values) => expect(await column(values)).toMatchObject({ type: 'VARCHAR', values }));

  test('the dash of the accounting format is zero', async () => {
    expect((await column(['$ 5.00', '$ -', '$ (2.50)'])).values).toEqual(['5.00', '0.00', '-2.50']);
  });

  test('what was assumed is noted', async () => {
    const { notes } = await imported('a,b\n3/25/26,3/4/26\n');
    expect(notes).toContain('b: "3/4/26" is read month-first');
    expect(notes).toContain('taken as 1969 to 2068');
  });
});
