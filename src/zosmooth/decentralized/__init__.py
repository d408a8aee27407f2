"""Problems shared among the nodes of a graph, who talk only to their neighbours."""
