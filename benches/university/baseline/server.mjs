// Usage: node server.mjs (DATA.nt | --endpoint URL) PORT
//
// The server that a team would write by hand for ../queries.graphql: compiled and cached documents, a
// DataLoader per field, batched SPARQL over in-memory Oxigraph. No data is kept between requests.
// With --endpoint, the same SPARQL goes to that server, which must be Oxigraph's, over kept-alive connections.
import { Agent, createServer, request as httpRequest } from "node:http";
import { closeSync, openSync, readSync } from "node:fs";
import DataLoader from "dataloader";
import { buildSchema, isInterfaceType, isObjectType, parse, validate } from "graphql";
import { compileQuery, isCompiledQuery } from "graphql-jit";
import oxigraph from "oxigraph";

/** @typedef {{ _id: string, key: string, type?: string }} Resource  key is the IRI as SPARQL writes it */
/** @typedef {{ where?: object, orderBy?: Record<string, string>[], limit?: number, offset?: number }} ListArgs */
/** @typedef {string[][] | Promise<string[][]>} Rows */
/** @typedef {Map<string, DataLoader<string, any>>} Loaders  those of one request */

const [source, port] = process.argv.slice(process.argv[2] === "--endpoint" ? 3 : 2);
const endpoint = process.argv[2] === "--endpoint" ? source : null;
if (!/^\d+$/.test(port ?? "")) {
  console.error("Usage: node server.mjs (DATA.nt | --endpoint URL) PORT");
  process.exit(2);
}

const NS = "http://example.org/univ#";
const BATCH = 500; // parents per VALUES block; larger ones cost more per parent
const MAX_DOCUMENTS = 1000;

const list = (name, type) => `${name}(where: Where, orderBy: [OrderBy!], limit: Int, offset: Int): [${type}!]!`;
const PERSON = `_id: ID!  emailAddress: String!  telephone: String  ${list("publications", "Publication")}`;
const FACULTY = `${PERSON}  worksFor: Department  doctoralDegreeFrom: University`;
const STUDENT = `${PERSON}  age: Int  memberOf: Department  advisor: Professor  ${list("takesCourse", "Course")}`;

const schema = buildSchema(`
  type Query {
    University_by_id(_id: ID!): University
    Department_by_id(_id: ID!): Department
    ResearchGroup_by_id(_id: ID!): ResearchGroup
    Faculty_by_id(_id: ID!): Faculty
    Lecturer_by_id(_id: ID!): Lecturer
    ${["GraduateStudent", "UndergraduateStudent", "Publication"].map((type) => list(type, type)).join("\n")}
  }
  type University {
    _id: ID!  ${list("doctors", "Faculty")}  ${list("alumni", "GraduateStudent")}  alumni_aggregate: Aggregate!
  }
  type Department {
    _id: ID!  subOrganizationOf: University  head: Professor
    ${list("faculty", "Faculty")}  ${list("students", "Student")}  ${list("groups", "ResearchGroup")}
  }
  type ResearchGroup { _id: ID!  subOrganizationOf: Department }
  interface Faculty { ${FACULTY} }
  type Professor implements Faculty { ${FACULTY}  researchInterest: String }
  type Lecturer implements Faculty { ${FACULTY} }
  interface Student { ${STUDENT} }
  type GraduateStudent implements Student { ${STUDENT} }
  type UndergraduateStudent implements Student { ${STUDENT} }
  type Course { _id: ID! }
  type Publication { _id: ID!  title: String!  abstract: String }
  type Aggregate { count: Int!  avg: Ages!  min: Ages!  max: Ages! }
  type Ages { age: Float }

  input Where {
    _id: IdWhere  age: IntWhere  title: StringWhere  researchInterest: StringWhere
    advisor: Where  worksFor: Where  subOrganizationOf: Where  undergraduateDegreeFrom: Where
  }
  input IdWhere { eq: ID }
  input IntWhere { gt: Int }
  input StringWhere { contains: String }
  input OrderBy { age: Order  telephone: Order  title: Order }
  enum Order { ASC DESC }
`);

// SPARQL. Results come as TSV, since one string crosses out of WebAssembly faster than an object per term.

const store = new oxigraph.Store();

const agent = new Agent({ keepAlive: true, maxSockets: 16 });

/** @type {(query: string) => Promise<string>} */
function askEndpoint(query) {
  const headers = { "Content-Type": "application/sparql-query", Accept: "text/tab-separated-values" };
  return new Promise((resolve, reject) => {
    const request = httpRequest(endpoint, { method: "POST", agent, headers }, (response) => {
      const chunks = [];
      response.on("error", reject).on("data", (chunk) => chunks.push(chunk)).on("end", () => {
        const text = Buffer.concat(chunks).toString();
        if (response.statusCode === 200) resolve(text);
        else reject(new Error(text));
      });
    });
    // The server may close an idle connection just as it is taken up again.
    request.on("error", (error) => (request.reusedSocket ? resolve(askEndpoint(query)) : reject(error))).end(query);
  });
}

/** Goes on at once with a value that is there already, so that the embedded store pays for no promise. */
const andThen = (value, next) => (value instanceof Promise ? value.then(next) : next(value));

/** @returns {Rows} rows of terms in Turtle syntax, "" where unbound */
function select(query) {
  const text = `PREFIX : <${NS}> SELECT ${query}`;
  const result = endpoint ? askEndpoint(text) : store.query(text, { results_format: "tsv" });
  return andThen(result, (tsv) => tsv.split("\n").slice(1, -1).map((line) => line.split("\t")));
}

/** @returns {string | number | null} every literal with a datatype in this data is a number */
function literal(term) {
  if (!term) return null;
  if (!term.endsWith('"')) return parseFloat(term[0] === '"' ? term.slice(1) : term);
  return term.includes("\\") ? JSON.parse(term) : term.slice(1, -1);
}

function iri(id) {
  if (/[\0- <>"{}|^`\\]/.test(id)) throw new Error(`Not an IRI: ${id}`);
  return `<${id}>`;
}

const className = (term) => term.slice(NS.length + 1, -1);

/** Joins patterns in the order written: the planner has no statistics, and would often scan a whole class. */
const inOrder = (patterns) => patterns.map((pattern, i) => `${i ? "LATERAL " : ""}{ ${pattern} }`).join(" ");

/** @returns {string[]} the patterns that make `node` meet `where` */
function conditions(node, where) {
  return Object.entries(where ?? {}).flatMap(([field, test]) => {
    const value = `${node}_${field}`;
    const pattern = `${node} :${field} ${value}`;
    if (field === "_id") return [`VALUES ${node} { ${iri(test.eq)} }`];
    if ("gt" in test) return [`${pattern} FILTER(${value} > ${test.gt})`];
    if ("contains" in test) return [`${pattern} FILTER(CONTAINS(${value}, ${JSON.stringify(test.contains)}))`];
    if (test._id && Object.keys(test).length === 1) return [`${node} :${field} ${iri(test._id.eq)}`];
    return [pattern, ...conditions(value, test)];
  });
}

/** @returns {Map<string, string[][]>} the rows by their first column */
function byParent(rows) {
  const groups = new Map();
  for (const row of rows) groups.get(row[0])?.push(row) ?? groups.set(row[0], [row]);
  return groups;
}

// Lists. Oxigraph filters; sorting is several times faster here than with its ORDER BY.

const sortKeys = ({ orderBy }) => (orderBy ?? []).flatMap(Object.entries);

/** @returns {Rows} rows of parent, item, type and sort keys */
function listRows(patterns, args) {
  const fields = sortKeys(args).map(([field]) => field);
  const keys = fields.map((_, i) => `?key${i}`);
  const optionals = fields.map((field, i) => `OPTIONAL { ?o :${field} ${keys[i]} }`);
  const distinct = args.where ? "DISTINCT" : "";
  return select(`${distinct} ?s ?o ?type ${keys.join(" ")} { ${inOrder(patterns)} ${optionals.join(" ")} }`);
}

/** @type {(rows: string[][], args: ListArgs) => Resource[]} */
function page(rows, args) {
  const signs = sortKeys(args).map(([, order]) => (order === "DESC" ? -1 : 1));
  const items = rows.map((row) => ({
    key: row[1], _id: row[1].slice(1, -1), type: row[2] && className(row[2]),
    values: signs.length ? row.slice(3).map(literal) : null,
  }));
  items.sort((a, b) => {
    for (let i = 0; i < signs.length; i++) {
      const x = a.values[i], y = b.values[i];
      if (x !== y) return x === null ? 1 : y === null ? -1 : x < y ? -signs[i] : signs[i];
    }
    return a._id < b._id ? -1 : 1;
  });
  const start = args.offset ?? 0;
  return items.slice(start, start + (args.limit ?? Infinity));
}

// Resolvers.

let resolverCount = 0;

/**
 * A resolver with one DataLoader per request and set of arguments.
 * @param {(values: string, args: ListArgs) => Rows} fetch  the rows of a batch, each starting with its parent
 * @param {(rows: string[][], args: ListArgs) => unknown} finish  one parent's rows to its value
 * @param {(args: ListArgs) => string} loaderName  tells sets of arguments apart
 */
function batched(fetch, finish, loaderName = () => "") {
  const name = `${resolverCount++}`;
  return (/** @type {Resource} */ parent, args, /** @type {Loaders} */ loaders) => {
    const id = name + loaderName(args);
    let loader = loaders.get(id);
    if (!loader) {
      loader = new DataLoader(async (keys) => {
        const grouped = andThen(fetch(`VALUES ?s { ${keys.join(" ")} }`, args), byParent);
        return andThen(grouped, (groups) => keys.map((key) => finish(groups.get(key) ?? [], args)));
      }, { maxBatchSize: BATCH });
      loaders.set(id, loader);
    }
    return loader.load(parent.key);
  };
}

const resource = (key, type) => ({ key, _id: key.slice(1, -1), type });
const single = (path, read) =>
  batched((values) => select(`?s ?o { ${values} ?s ${path} ?o }`), ([row]) => (row ? read(row[1]) : null));
const scalar = (name) => single(`:${name}`, literal);
const link = (path) => single(path, resource);
const links = (...patterns) =>
  batched((values, args) => listRows([values, ...patterns, ...conditions("?o", args.where)], args), page, JSON.stringify);

const instances = (type) => (_, args) =>
  andThen(listRows([...conditions("?o", args.where), `?o a :${type}`], args), (rows) => page(rows, args));
const byId = (...types) => (_, { _id }) =>
  andThen(select(`?type { ${iri(_id)} a ?type }`), (rows) => {
    const type = rows.map(([term]) => className(term)).find((t) => types.includes(t));
    return type ? resource(iri(_id), type) : null;
  });

const ALUMNI = ["?o :undergraduateDegreeFrom ?s", "?o a :GraduateStudent"];
const TYPE = "?o a ?type";

/** By field name, which means the same on every type. */
const resolvers = {
  University_by_id: byId("University"),
  Department_by_id: byId("Department"),
  ResearchGroup_by_id: byId("ResearchGroup"),
  Faculty_by_id: byId("Professor", "Lecturer"),
  Lecturer_by_id: byId("Lecturer"),
  GraduateStudent: instances("GraduateStudent"),
  UndergraduateStudent: instances("UndergraduateStudent"),
  Publication: instances("Publication"),
  emailAddress: scalar("emailAddress"),
  telephone: scalar("telephone"),
  age: scalar("age"),
  researchInterest: scalar("researchInterest"),
  title: scalar("title"),
  abstract: scalar("abstract"),
  subOrganizationOf: link(":subOrganizationOf"),
  head: link("^:headOf"),
  worksFor: link(":worksFor"),
  doctoralDegreeFrom: link(":doctoralDegreeFrom"),
  memberOf: link(":memberOf"),
  advisor: link(":advisor"),
  alumni: links(...ALUMNI),
  doctors: links("?o :doctoralDegreeFrom ?s", TYPE),
  faculty: links("?o :worksFor ?s", TYPE),
  students: links("?o :memberOf ?s", TYPE),
  groups: links("?o :subOrganizationOf ?s"),
  publications: links("?o :author ?s"),
  takesCourse: links("?s :takesCourse ?o"),
  alumni_aggregate: batched(
    (values) => select(`?s (COUNT(?o) AS ?count) (AVG(?age) AS ?avg) (MIN(?age) AS ?min) (MAX(?age) AS ?max)
      { ${inOrder([values, ...ALUMNI])} OPTIONAL { ?o :age ?age } } GROUP BY ?s`),
    ([row = []]) => {
      const [count, avg, min, max] = row.slice(1).map(literal);
      return { count: count ?? 0, avg: { age: avg }, min: { age: min }, max: { age: max } };
    }),
};

for (const type of Object.values(schema.getTypeMap())) {
  if (isInterfaceType(type)) type.resolveType = (/** @type {Resource} */ value) => value.type;
  if (!isObjectType(type) || type.name === "Ages") continue;
  for (const field of Object.values(type.getFields())) field.resolve ??= resolvers[field.name];
}

// HTTP.

const documents = new Map();

async function execute({ query, operationName, variables }) {
  const id = `${operationName} ${query}`;
  let compiled = documents.get(id);
  if (!compiled) {
    const document = parse(query);
    const errors = validate(schema, document);
    if (errors.length) return { errors };
    compiled = compileQuery(schema, document, operationName ?? undefined);
    if (!isCompiledQuery(compiled)) return compiled;
    if (documents.size >= MAX_DOCUMENTS) documents.clear();
    documents.set(id, compiled);
  }
  return compiled.query(null, new Map(), variables ?? {});
}

function reply(response, status, result) {
  const body = Buffer.from(JSON.stringify(result));
  response.writeHead(status, { "Content-Type": "application/json", "Content-Length": body.length }).end(body);
}

const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
  if (request.method !== "POST" || request.url !== "/graphql") {
    return reply(response, 404, { errors: [{ message: "POST to /graphql" }] });
  }
  const chunks = [];
  request.on("data", (chunk) => chunks.push(chunk)).on("end", async () => {
    try {
      reply(response, 200, await execute(JSON.parse(Buffer.concat(chunks).toString())));
    } catch (error) {
      reply(response, 400, { errors: [{ message: error.message }] });
    }
  });
});

/** Reads a file piece by piece, so that no copy of it stays in WebAssembly memory. */
function* pieces(path) {
  const file = openSync(path);
  const buffer = Buffer.alloc(1 << 20);
  for (let size; (size = readSync(file, buffer)); ) yield buffer.subarray(0, size);
  closeSync(file);
}

if (!endpoint) store.load(pieces(source), { format: "nt", no_transaction: true });
server.listen(Number(port), "127.0.0.1", () => console.log(`listening on http://127.0.0.1:${server.address().port}`));
