"""The answer to the study's question, and what it hinges on."""
