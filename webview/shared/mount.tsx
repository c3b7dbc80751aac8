import '@vscode/codicons/dist/codicon.css';
import './base.css';
import './components.css';
import { render, type ComponentChildren, type VNode } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { toFailure } from '../../src/common/errors';
import { ErrorState } from './states';

function Boundary({ children }: { children: ComponentChildren }): VNode {
  const [error, reset] = useErrorBoundary() as [unknown, () => void];
  return error ? <ErrorState failure={toFailure(error)} retry={reset} /> : <>{children}</>;
}

export function mount(view: VNode): void {
  const app = document.getElementById('app');
  if (app) render(<Boundary>{view}</Boundary>, app);
}
