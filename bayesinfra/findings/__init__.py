"""What the product says: findings, errors, and the wording of numbers."""
