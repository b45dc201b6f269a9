"""Design wind by direction from everyday winds, by the method of Gomes and Vickery."""
