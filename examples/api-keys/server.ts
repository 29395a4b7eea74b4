import { expressAuth } from "@outpass/sdk/server";
import express from "express";

const app = express();
app.use("/api", expressAuth({ url: "http://localhost:8420" }));
app.get("/api/orders", (req, res) => res.json({ orders_of: req.principal.org_id }));
app.listen(3000, "127.0.0.1");
