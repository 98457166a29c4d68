// A gRPC service and native routes on one HTTP/2 port. protoc-gen-es makes greeter_pb.mts from greeter.proto.
import { Code, ConnectError } from "@connectrpc/connect";
import { connectNodeAdapter } from "@connectrpc/connect-node";
import { App } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { Greeter } from "./greeter_pb.mjs";

const grpc = connectNodeAdapter({
  routes: (router) =>
    router.service(Greeter, {
      greet({ name }) {
        if (!name) throw new ConnectError("a name is needed", Code.InvalidArgument);
        return { text: `hello, ${name}!` };
      },
      async *greetEach(names) {
        for await (const { name } of names) yield { text: `hello, ${name}!` };
      },
    }),
});

const app = new App().get("/health", () => ({ up: true })).post(`/${Greeter.typeName}/:method`, fromConnect(grpc));

const { url } = await app.serve({ host: "127.0.0.1", port: Number(process.env.PORT ?? 3000), http2: true });
console.log(`curl --http2-prior-knowledge ${url}/health`);
