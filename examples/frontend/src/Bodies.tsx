// Searches, filters, sorts and pages the bodies of the Solar System.

import { CombinedGraphQLErrors } from "@apollo/client";
import { useApolloClient, useQuery } from "@apollo/client/react";
import { type ReactNode, useState } from "react";

import { type Choices, Facets } from "./Facets";
import { graphql } from "./generated";
import type { Body_orderBy, Body_where } from "./generated/graphql";
import { SearchBox } from "./SearchBox";

const BODIES = graphql(`
  query Bodies($where: Body_where, $orderBy: [Body_orderBy!], $after: String) {
    Body_connection(where: $where, orderBy: $orderBy, first: 10, after: $after) {
      totalCount
      pageInfo { hasNextPage endCursor }
      edges {
        cursor
        node {
          __typename
          _id
          name
          radiusKm
          visitors(orderBy: [{ launched: ASC }]) { _id name }
          ... on Moon { planet { _id name } }
        }
      }
    }
  }
`);

const ORDERS: Record<string, Body_orderBy> = {
  "Largest first": { radiusKm: "DESC" },
  "By name": { name: "ASC", _locale: "en" },
  "Most visited first": { visitors: { _count: "DESC" } },
};

export function Bodies(): ReactNode {
  const [text, setText] = useState("");
  const [choices, setChoices] = useState<Choices>({});
  const [order, setOrder] = useState("Largest first");
  // A search without words and an operator without a value do not apply, so this serves every state of the form.
  const where: Body_where = {
    _search: { text, fields: ["name", "label"] },
    _type: { eq: choices.type },
    visitors: choices.agency ? { agencies: { _id: { eq: choices.agency } } } : undefined,
  };
  const client = useApolloClient();
  const { data, previousData, error, loading, fetchMore } = useQuery(BODIES, {
    errorPolicy: "all",
    variables: { where, orderBy: [ORDERS[order]] },
  });
  const page = (data ?? previousData)?.Body_connection;
  // A record that breaks its shape is null, and the rest of the page still arrives.
  const bodies = page?.edges.flatMap((edge) => edge?.node ?? []) ?? [];

  return (
    <>
      <form onSubmit={(event) => event.preventDefault()}>
        <SearchBox text={text} onChange={setText} />
        <select aria-label="Order" onChange={(event) => setOrder(event.target.value)}>
          {Object.keys(ORDERS).map((name) => <option key={name}>{name}</option>)}
        </select>
      </form>
      <Facets where={where} choices={choices} onChange={setChoices} />
      {error && (
        <p role="alert">
          {CombinedGraphQLErrors.is(error) ? error.message : "The gateway does not answer. Is shapegate serve running?"}{" "}
          {/* A failure shows as this message again. */}
          <button onClick={() => void client.refetchObservableQueries().catch(() => null)}>Try again</button>
        </p>
      )}
      <table hidden={!page && Boolean(error)}>
        <caption>{page ? `${bodies.length} of ${page.totalCount}` : "Loading…"}</caption>
        <thead>
          <tr><th>Name</th><th>Circles</th><th className="number">Radius (km)</th><th>Visited by</th></tr>
        </thead>
        <tbody>
          {bodies.map((body) => (
            <tr key={body._id}>
              <th scope="row">{body.name}</th>
              <td>{body.__typename === "Moon" ? body.planet.name : "Sun"}</td>
              <td className="number">{body.radiusKm?.toLocaleString()}</td>
              <td>{body.visitors.map(({ name }) => name).join(", ")}</td>
            </tr>
          ))}
        </tbody>
      </table>
      {page?.pageInfo.hasNextPage && (
        <button disabled={loading} onClick={() => void fetchMore({ variables: { after: page.pageInfo.endCursor } })}>
          Show more
        </button>
      )}
    </>
  );
}
