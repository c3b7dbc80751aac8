import js from '@eslint/js';
import reactHooks from 'eslint-plugin-react-hooks';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** A folder of src imports only from those after it. */
const LAYERS = [
  'extension',
  'cli',
  'api',
  'payments',
  'advisor',
  'query',
  'pipelines',
  'optimize',
  'rows',
  'engines',
  'tables',
  'parquet',
  'storage',
  'common',
];

const restrict = (files, patterns) => ({
  files,
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
});

function layerRules(layer, index) {
  const above = [...LAYERS.slice(0, index), 'webview'].join('|');
  const patterns = [{ regex: `^(\\.\\./)+(${above})/`, message: `${layer} may import only from the layers below it.` }];
  if (layer !== 'extension') patterns.push({ regex: '^vscode$', message: 'Only src/extension knows VS Code.' });
  if (layer !== 'engines') patterns.push({ regex: '^@duckdb/', message: 'Only src/engines knows DuckDB.' });
  if (layer === 'common')
    patterns.push({ regex: '^node:', message: 'The webviews share src/common, so it cannot use Node.' });
  if (layer === 'extension') {
    patterns.push({
      regex: '/api/(methods|services)',
      allowTypeImports: true,
      message: 'The extension host calls methods through the worker.',
    });
  }
  return restrict([`src/${layer}/**`], patterns);
}

const WEBVIEW_IMPORTS = [
  {
    regex: '/src/(?!common/|api/types$)|^node:|^vscode$',
    message: 'A webview imports only src/common and the types of src/api/types.',
  },
];
const TOOLKIT = { regex: '^@vscode/webview-ui-toolkit', message: 'Use the controls of webview/shared/controls.' };

export default defineConfig(
  { ignores: ['dist', 'vsix', '.cache'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: 'error', 'max-lines': ['error', { max: 330, skipBlankLines: true }] },
  },
  { files: ['test/**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.ts', 'webview/**/*.{ts,tsx}'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidOperator: true },
      ],
      'no-restricted-syntax': [
        'error',
        {
          selector: "ExportNamedDeclaration > VariableDeclaration[kind!='const']",
          message: 'The bundle copies exports, so others would not see it change.',
        },
        {
          selector: 'ExportNamedDeclaration:not([source]) > ExportSpecifier',
          message: 'Export it where it is declared, so that the rule against exported variables can see it.',
        },
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  ...LAYERS.map(layerRules),
  {
    files: ['webview/**/*.{ts,tsx}'],
    plugins: { 'react-hooks': reactHooks },
    rules: {
      'react-hooks/rules-of-hooks': 'error',
      'react-hooks/exhaustive-deps': 'error',
      'no-restricted-syntax': [
        'error',
        { selector: ':matches(Identifier, JSXIdentifier)[name=/innerHTML/i]', message: 'Data is text, never markup.' },
      ],
    },
  },
  restrict(['webview/**/*.{ts,tsx}'], [...WEBVIEW_IMPORTS, TOOLKIT]),
  restrict(['webview/shared/controls.tsx'], WEBVIEW_IMPORTS),
);
