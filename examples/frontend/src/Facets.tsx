// Narrows the list by the values that its bodies have, each with its label and its count.

import { useQuery } from "@apollo/client/react";
import type { ReactNode } from "react";

import { graphql } from "./generated";
import type { Body_where, GroupFragment } from "./generated/graphql";

// A facet may follow links. Its `value` is then an IRI to filter by, and its `node` has what to show.
const FACETS = graphql(`
  query Facets($where: Body_where) {
    Body_aggregate(where: $where) {
      type: facet(field: "_type") { ...Group }
      agency: facet(field: "visitors.agencies") { ...Group }
    }
  }

  fragment Group on Body_Facet {
    value
    count
    node { _id _label ... on Agency { name } }
  }
`);

const TITLES = { type: "Kind", agency: "Visited by" };

/** The chosen value of each facet. */
export type Choices = Partial<Record<keyof typeof TITLES, string>>;

interface Props {
  where: Body_where;
  choices: Choices;
  onChange: (choices: Choices) => void;
}

/** A class has no label in this data, so the end of its IRI stands in. */
function labelOf({ value, node }: GroupFragment): string {
  const name = node?.__typename === "Agency" ? node.name : node?._label;
  return name ?? value.replace(/.*[/#]/, "").replace(/(?<=[a-z])(?=[A-Z])/g, " ");
}

export function Facets({ where, choices, onChange }: Props): ReactNode {
  const { data, previousData } = useQuery(FACETS, { variables: { where }, errorPolicy: "all" });
  const facets = (data ?? previousData)?.Body_aggregate;
  return (["type", "agency"] as const).map((facet) => facets && (
    <fieldset key={facet}>
      <legend>{TITLES[facet]}</legend>
      {facets[facet].map((group) => (
        <button
          key={group.value}
          type="button"
          aria-pressed={choices[facet] === group.value}
          onClick={() => onChange({ ...choices, [facet]: choices[facet] === group.value ? undefined : group.value })}
        >
          {labelOf(group)} ({group.count})
        </button>
      ))}
      {choices[facet] && facets[facet].length === 0 && (
        <button type="button" onClick={() => onChange({ ...choices, [facet]: undefined })}>Clear</button>
      )}
    </fieldset>
  ));
}
