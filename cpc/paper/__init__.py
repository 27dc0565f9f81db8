"""The paper's 20 figures and its claims. Nothing else imports this folder."""
