"""The bundled rulebooks, and how an index's file builds on one."""
