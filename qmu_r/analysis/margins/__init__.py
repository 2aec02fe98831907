"""One component: from its sample to pi, MTF and MS."""
