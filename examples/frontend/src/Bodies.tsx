// Lists, filters, sorts and pages the bodies of the Solar System.

import { useQuery } from "@apollo/client/react";
import { type ReactNode, useState } from "react";

import { graphql } from "./generated";
import type { Body_orderBy } from "./generated/graphql";

// An operator whose variable is undefined does not apply, so one operation serves every state of the form.
const BODIES = graphql(`
  query Bodies($text: String, $type: ID, $orderBy: [Body_orderBy!], $after: String) {
    Body_connection(
      where: { name: { contains: $text, ignoreCase: true }, _type: { eq: $type } }
      orderBy: $orderBy
      first: 10
      after: $after
    ) {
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
  "By name": { name: "ASC" },
  "Most visited first": { visitors: { _count: "DESC" } },
};

export function Bodies(): ReactNode {
  const [text, setText] = useState("");
  const [type, setType] = useState("");
  const [order, setOrder] = useState("Largest first");
  const { data, previousData, error, loading, fetchMore } = useQuery(BODIES, {
    errorPolicy: "all",
    variables: { text: text || undefined, type: type || undefined, orderBy: [ORDERS[order]] },
  });
  const page = (data ?? previousData)?.Body_connection;
  // A record that breaks its shape is null, and the rest of the page still arrives.
  const bodies = page?.edges.flatMap((edge) => edge?.node ?? []) ?? [];

  return (
    <>
      <form onSubmit={(event) => event.preventDefault()}>
        <input type="search" aria-label="Name" placeholder="Name" onChange={(event) => setText(event.target.value)} />
        <select aria-label="Kind" onChange={(event) => setType(event.target.value)}>
          <option value="">All bodies</option>
          <option value="sky:Planet">Planets</option>
          <option value="sky:DwarfPlanet">Dwarf planets</option>
          <option value="sky:Moon">Moons</option>
        </select>
        <select aria-label="Order" onChange={(event) => setOrder(event.target.value)}>
          {Object.keys(ORDERS).map((name) => <option key={name}>{name}</option>)}
        </select>
      </form>
      {error && <p role="alert">{error.message}</p>}
      <table>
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
