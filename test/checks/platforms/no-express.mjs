import { fromExpress } from "ratpack-ts/express";

fromExpress((_req, _res, next) => next());
