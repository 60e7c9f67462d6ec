import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.graph.Node;
import org.apache.jena.query.Query;
import org.apache.jena.query.QueryFactory;
import org.apache.jena.query.ResultSet;
import org.apache.jena.query.ResultSetFormatter;
import org.apache.jena.query.Syntax;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.RDFLanguages;
import org.apache.jena.riot.RDFParser;
import org.apache.jena.sparql.core.DatasetDescription;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.DatasetGraphFactory;
import org.apache.jena.sparql.core.DynamicDatasets;
import org.apache.jena.sparql.core.Quad;
import org.apache.jena.sparql.exec.QueryExec;
import org.apache.jena.sparql.util.Symbol;
import org.apache.jena.sys.JenaSystem;
import org.apache.jena.system.Txn;
import org.apache.jena.tdb2.DatabaseMgr;
import org.apache.jena.tdb2.TDB2;
import org.apache.jena.update.UpdateAction;
import org.apache.jena.update.UpdateFactory;
import org.apache.jena.update.UpdateRequest;
import org.eclipse.rdf4j.query.parser.sparql.SPARQLParser;

/**
 * Jena's query engine and stores, which are Fuseki's, behind the least of the SPARQL protocol: Debian packages them
 * without Fuseki. Each query and update must also pass RDF4J's parser, which is GraphDB's.
 *
 * <p>The routes are /NAME/query, /NAME/update and /NAME/data. A dataset is made when it is first named: in TDB2 if
 * its name starts with "tdb", else in plain memory. With "tdb-union" it has Fuseki's tdb2:unionDefaultGraph, which
 * hides the stored default graph. The first line of output is the port.
 */
public final class Endpoint {
  private static final Map<String, DatasetGraph> DATASETS = new ConcurrentHashMap<>();
  private static final Symbol READS_ALL = Symbol.create("readsAllGraphs");

  private Endpoint() {}

  public static void main(String[] arguments) throws IOException {
    System.setProperty("sun.net.httpserver.nodelay", "true");
    JenaSystem.init();
    HttpServer server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    server.createContext("/", Endpoint::handle);
    server.setExecutor(Executors.newCachedThreadPool());
    server.start();
    System.out.println(server.getAddress().getPort());
  }

  private static void handle(HttpExchange exchange) throws IOException {
    ByteArrayOutputStream reply = new ByteArrayOutputStream();
    int status = 200;
    try {
      answer(exchange, exchange.getRequestBody().readAllBytes(), reply);
    } catch (RuntimeException | StackOverflowError problem) {
      status = 400;
      reply.reset();
      reply.write(problem.toString().getBytes(StandardCharsets.UTF_8));
      exchange.getResponseHeaders().set("Content-Type", "text/plain");
    }
    try (exchange) {
      exchange.sendResponseHeaders(status, reply.size() == 0 ? -1 : reply.size());
      reply.writeTo(exchange.getResponseBody());
    }
  }

  private static void answer(HttpExchange exchange, byte[] body, ByteArrayOutputStream reply) {
    String[] route = exchange.getRequestURI().getPath().split("/");
    DatasetGraph dataset = DATASETS.computeIfAbsent(route[1], Endpoint::create);
    switch (route[2]) {
      case "query" -> {
        exchange.getResponseHeaders().set("Content-Type", "application/sparql-results+json");
        select(dataset, field(body, "query"), reply);
      }
      case "update" -> {
        String text = field(body, "update");
        new SPARQLParser().parseUpdate(text, null);
        UpdateRequest request = UpdateFactory.create(text, Syntax.syntaxSPARQL_11);
        Txn.executeWrite(dataset, () -> UpdateAction.execute(request, dataset));
      }
      case "data" -> {
        Lang format = RDFLanguages.contentTypeToLang(exchange.getRequestHeaders().getFirst("Content-Type"));
        Txn.executeWrite(dataset, () -> RDFParser.source(new ByteArrayInputStream(body)).lang(format).parse(dataset));
        boolean isMixed = Txn.calculateRead(dataset, () -> !dataset.getDefaultGraph().isEmpty());
        if (isMixed && dataset.getContext().isTrue(TDB2.symUnionDefaultGraph)) {
          dataset.getContext().unset(TDB2.symUnionDefaultGraph);
          dataset.getContext().set(READS_ALL, true);
        }
      }
      default -> throw new IllegalArgumentException("no such route");
    }
  }

  private static DatasetGraph create(String name) {
    if (!name.startsWith("tdb")) {
      return DatasetGraphFactory.createTxnMem();
    }
    DatasetGraph dataset = DatabaseMgr.createDatasetGraph();
    dataset.getContext().set(TDB2.symUnionDefaultGraph, name.startsWith("tdb-union"));
    return dataset;
  }

  private static void select(DatasetGraph dataset, String text, ByteArrayOutputStream reply) {
    new SPARQLParser().parseQuery(text, null);
    Query query = QueryFactory.create(text, Syntax.syntaxSPARQL_11);
    DatasetDescription graphs = query.getDatasetDescription();
    Txn.executeRead(dataset, () -> {
      // As Fuseki does it: FROM picks among the dataset's graphs, and fetches nothing.
      DatasetGraph read = graphs == null ? asRead(dataset) : DynamicDatasets.dynamicDataset(graphs, dataset, false);
      query.getGraphURIs().clear();
      query.getNamedGraphURIs().clear();
      try (QueryExec execution = QueryExec.dataset(read).query(query).build()) {
        ResultSetFormatter.outputAsJSON(reply, ResultSet.adapt(execution.select()));
      }
    });
  }

  /** The union would hide what a case loads into the default graph, so such a dataset shows both. */
  private static DatasetGraph asRead(DatasetGraph dataset) {
    if (!dataset.getContext().isTrue(READS_ALL)) {
      return dataset;
    }
    List<Node> named = Iter.toList(dataset.listGraphNodes());
    List<Node> all = new ArrayList<>(named);
    all.add(Quad.defaultGraphIRI);
    return DynamicDatasets.dynamicDataset(all, named, dataset, false);
  }

  private static String field(byte[] form, String name) {
    for (String pair : new String(form, StandardCharsets.UTF_8).split("&")) {
      if (pair.startsWith(name + "=")) {
        return URLDecoder.decode(pair.substring(name.length() + 1), StandardCharsets.UTF_8);
      }
    }
    throw new IllegalArgumentException("the form has no " + name);
  }
}
