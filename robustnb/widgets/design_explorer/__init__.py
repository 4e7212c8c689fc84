"""The DesignExplorer widget and its parts."""
