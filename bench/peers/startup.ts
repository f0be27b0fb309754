import { Selector } from "../../mod.ts";

Selector.open();
