import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { Icon } from "./icon.js";

const COPIED_MS = 1500;

/** Text with a button that copies it. */
export function Copyable({ text, label }: { text: string; label: string }): VNode {
  const code = useRef<HTMLPreElement>(null);
  const [isCopied, setCopied] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setCopied(false), COPIED_MS);
    return () => clearTimeout(timer);
  }, [isCopied]);

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      setCopied(true);
    } catch {
      // A page that came over plain HTTP from another machine has no clipboard object.
      getSelection()?.selectAllChildren(code.current!);
      setCopied(document.execCommand("copy"));
    }
  }
  return (
    <div class="copyable">
      <pre ref={code}>{text}</pre>
      <button
        type="button"
        class="quiet"
        aria-label={isCopied ? "Copied" : `Copy ${label}`}
        onClick={() => void copy()}
      >
        <Icon name={isCopied ? "check" : "copy"} />
      </button>
    </div>
  );
}

interface ConfirmProps {
  readonly action: string;
  /** What the action is done to. */
  readonly subject: string;
  readonly consequence: string;
  readonly onConfirm: () => void;
}

/** A button for what cannot be undone. It asks first. */
export function ConfirmButton({ action, subject, consequence, onConfirm }: ConfirmProps): VNode {
  const [isAsking, setAsking] = useState(false);
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), [isAsking]);
  return (
    <>
      <button type="button" class="danger" aria-label={`${action} ${subject}`} onClick={() => setAsking(true)}>
        {action}
      </button>
      {isAsking && (
        <dialog ref={dialog} class="confirm" aria-label={`${action} ${subject}?`} onClose={() => setAsking(false)}>
          <form method="dialog">
            <h2>
              {action} {subject}?
            </h2>
            <p>{consequence}</p>
            <div class="row">
              <button>Cancel</button>
              <button class="primary danger" onClick={onConfirm}>
                {action}
              </button>
            </div>
          </form>
        </dialog>
      )}
    </>
  );
}
