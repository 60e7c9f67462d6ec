// A search box that offers the best matches as one types.

import { useQuery } from "@apollo/client/react";
import { type KeyboardEvent, type ReactNode, useState } from "react";

import { graphql } from "./generated";

// The last word may be unfinished, and neither case nor accents matter. `text` is the value that matched best.
const COMPLETIONS = graphql(`
  query Completions($text: String!) {
    Body_search(text: $text, fields: ["name", "label"], limit: 5) {
      text
      language
      node { _id name }
    }
  }
`);

interface Props {
  text: string;
  onChange: (text: string) => void;
}

export function SearchBox({ text, onChange }: Props): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const [active, setActive] = useState(-1);
  const { data } = useQuery(COMPLETIONS, { variables: { text }, skip: !isOpen, errorPolicy: "all" });
  const hits = data?.Body_search.flatMap((hit) => hit ?? []) ?? [];

  function change(next: string, staysOpen: boolean): void {
    onChange(next);
    setOpen(staysOpen);
    setActive(-1);
  }

  function onKeyDown(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && hits.length > 0) {
      event.preventDefault();
      setActive((Math.max(active, step < 0 ? 0 : -1) + step + hits.length) % hits.length);
    } else if (event.key === "Enter" || event.key === "Escape") {
      change(event.key === "Enter" ? (hits[active]?.text ?? text) : text, false);
    }
  }

  return (
    <div className="search">
      <input
        type="search"
        role="combobox"
        aria-label="Search"
        aria-controls="completions"
        aria-expanded={hits.length > 0}
        aria-activedescendant={active < 0 ? undefined : `completion-${active}`}
        placeholder="Search, in any language"
        autoComplete="off"
        maxLength={1000}
        value={text}
        onChange={(event) => change(event.target.value, true)}
        onKeyDown={onKeyDown}
        onBlur={() => setOpen(false)}
      />
      <ul id="completions" role="listbox" hidden={hits.length === 0}>
        {hits.map((hit, index) => (
          // A click would come too late, after the box has lost the focus and closed the list.
          <li
            key={hit.node._id}
            id={`completion-${index}`}
            role="option"
            aria-selected={index === active}
            onMouseDown={() => change(hit.text, false)}
          >
            <span lang={hit.language ?? undefined}>{hit.text}</span>
            {hit.text !== hit.node.name && <small> {hit.node.name}</small>}
          </li>
        ))}
      </ul>
    </div>
  );
}
