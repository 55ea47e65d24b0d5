"""HAProxy: the load balancer in front of a cluster, and a way into a network namespace."""

import contextlib
import socket

from support.system import Process, is_listening, program

# A request with this header goes to the node that it names, and every response names its node in it.
NODE_HEADER = "X-Node"

_DEFAULTS = """global
  nbthread 1
  maxconn 200
defaults
  timeout connect 5s
  timeout client 70s
  timeout server 70s
"""


@contextlib.contextmanager
def load_balancer(folder, port, node_ports):
    """Round-robin without stickiness, as in docs/operators/cluster.md. `node_ports` maps names to ports."""
    servers = {name: f"  server {name} 127.0.0.1:{node_port}" for name, node_port in node_ports.items()}
    checked = "\n".join(f"{server} check inter 1s fall 2 rise 1" for server in servers.values())
    single = "\n".join(f"backend {name}\n{server}" for name, server in servers.items())
    config = folder / "haproxy.cfg"
    config.write_text(f"""{_DEFAULTS}  mode http
  option forwardfor
frontend public
  bind 127.0.0.1:{port}
  http-response set-header {NODE_HEADER} %s
  use_backend %[req.hdr({NODE_HEADER})]
  default_backend nodes
backend nodes
  balance roundrobin
  option httpchk GET /readyz
  timeout check 10s
  retries 3
  option redispatch 1
{checked}
{single}
""")
    with Process([program("haproxy"), "-db", "-f", config], folder / "haproxy.log") as process:
        process.wait_for(lambda: is_listening(port))
        yield process


@contextlib.contextmanager
def doorway(folder, port, site):
    """Opens a port on a site's loopback to the other sites, and to the test: a socket stays where it was made."""
    with socket.create_server(("127.0.0.1", port)) as outside:
        config = folder / f"doorway-{port}.cfg"
        binds = f"fd@{outside.fileno()},{site.host}:{port}"
        config.write_text(f"{_DEFAULTS}listen doorway\n  bind {binds}\n  server inside 127.0.0.1:{port}\n")
        command = [*site.enter, program("haproxy"), "-db", "-f", config]
        with Process(command, config.with_suffix(".log"), pass_fds=[outside.fileno()]):
            yield
