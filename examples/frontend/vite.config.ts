import { defineConfig } from "vite";

// Through the proxy the page and the gateway have one origin, so the gateway needs no --cors.
export default defineConfig({
  server: { proxy: { "/graphql": process.env.GATEWAY ?? "http://127.0.0.1:4000" } },
});
