"""Your own data"""
