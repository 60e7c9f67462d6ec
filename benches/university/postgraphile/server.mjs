// PostGraphile with production settings: node server.mjs PORT. The PG* variables name the database.
// It prepares its statements and keeps parsed operations, but no responses.
import { createServer } from "node:http";
import { Pool } from "pg";
import { postgraphile } from "postgraphile";
import connectionFilter from "postgraphile-plugin-connection-filter";

const pool = new Pool({ idleTimeoutMillis: 0 }); // connections stay open, and so keep their prepared statements
const handler = postgraphile(pool, "public", {
  appendPlugins: [connectionFilter],
  graphileBuildOptions: { connectionFilterRelations: true },
  simpleCollections: "both",
  disableDefaultMutations: true,
  disableQueryLog: true,
});

createServer({ keepAliveTimeout: 0 }, handler).listen(Number(process.argv[2]), "127.0.0.1");
