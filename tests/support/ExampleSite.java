import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpServer;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** A site around the Java example, with the same paths as example_site.php. It has one thread. */
public final class ExampleSite implements UmbrellaUpdates.Users {
    private final Map<String, List<String>> groups = new HashMap<>();
    private final Map<String, Long> orders = new HashMap<>();
    private final Map<String, String> stored = new HashMap<>();

    public Iterable<String> keysInGroup(String group) {
        return groups.getOrDefault(group, List.of());
    }

    public long lastOrder(String key) {
        return orders.getOrDefault(key, 0L);
    }

    public void apply(String key, long order, Map<String, String> details) {
        orders.put(key, order);
        stored.put(key, details.entrySet().stream()
                .map(field -> field.getKey() + "=" + URLEncoder.encode(field.getValue(), UTF_8))
                .collect(Collectors.joining("&")));
    }

    private UmbrellaUpdates.Reply respond(URI uri, String body) throws Exception {
        var updates = new UmbrellaUpdates(
                System.getenv("CENTRE"), System.getenv("FACILITY"), Files.readString(Path.of("centre.pem")), this);
        switch (uri.getPath()) {
            case "/keys":
                for (String key : body.split("\n")) {
                    groups.computeIfAbsent(UmbrellaUpdates.group(key), group -> new ArrayList<>()).add(key);
                }
                return new UmbrellaUpdates.Reply(200, "");
            case "/details":
                return new UmbrellaUpdates.Reply(200, stored.getOrDefault(body, ""));
            case "/at":
                return updates.answer(body, Instant.ofEpochSecond(Long.parseLong(uri.getQuery().split("=")[1])));
            default:
                return updates.answer(body, Instant.now());
        }
    }

    public static void main(String[] arguments) throws Exception {
        var site = new ExampleSite();
        var server = HttpServer.create(new InetSocketAddress("127.0.0.1", Integer.parseInt(arguments[0])), 0);
        server.createContext("/", exchange -> {
            try (exchange) {
                var reply = site.respond(
                        exchange.getRequestURI(), new String(exchange.getRequestBody().readAllBytes(), UTF_8));
                exchange.sendResponseHeaders(reply.status(), 0);
                exchange.getResponseBody().write(reply.text().getBytes(UTF_8));
            } catch (Exception problem) {
                problem.printStackTrace();
            }
        });
        server.start();
    }
}
