// Connects Apollo Client to the gateway.

import { ApolloClient, HttpLink, InMemoryCache } from "@apollo/client";
import { ApolloProvider } from "@apollo/client/react";
import { relayStylePagination } from "@apollo/client/utilities";
import { createRoot } from "react-dom/client";

import { Bodies } from "./Bodies";

const client = new ApolloClient({
  link: new HttpLink({ uri: "/graphql" }),
  cache: new InMemoryCache({
    // An IRI names one resource, whichever query it came from.
    dataIdFromObject: ({ _id }) => (typeof _id === "string" ? _id : undefined),
    typePolicies: { Query: { fields: { Body_connection: relayStylePagination(["where", "orderBy"]) } } },
  }),
});

const host = document.querySelector("main");
if (host) {
  createRoot(host).render(
    <ApolloProvider client={client}>
      <Bodies />
    </ApolloProvider>,
  );
}
