import { bodyParser } from "@koa/bodyparser";
import cors from "cors";
import express from "express";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";

export const LINKS = {
  Express: [fromExpress([cors(), express.json()])],
  Koa: [fromKoa((_ctx, next) => next())],
  "Koa and Express": [fromKoa(bodyParser({ enableTypes: ["form"] })), fromExpress(express.json())],
};
