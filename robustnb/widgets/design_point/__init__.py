"""The DesignPoint widget and its parts."""
