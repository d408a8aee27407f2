"""Files of plain data: written atomically, versioned, and safe to read whoever wrote them."""
